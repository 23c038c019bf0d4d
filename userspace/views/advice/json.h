/* SPDX-License-Identifier: GPL-2.0-only */
/* Advice as JSON. docs/advice.md lists the fields. */
#ifndef VIEWS_ADVICE_JSON_H
#define VIEWS_ADVICE_JSON_H

#include "advice/plan.h"
#include "output/json.h"

/*
 * These return an item of "advice" and of "waste". The text table shows the same rows, so a new
 * column is a field in advice_item_row() and an entry in advice_columns.
 */
json_object *advice_item_row(const struct advice *advice, const struct advice_item *item);
json_object *advice_waste_row(const struct advice *advice, const struct waste *waste);
/* NULL if khugepaged has nothing to refill. */
json_object *advice_refill_row(const struct advice *advice);
/* An item of "by_process". */
json_object *advice_process_row(const struct advice *advice, const struct advised_process *process);
json_object *advice_plan_fields(const struct plan *plan);
void advice_put_charge(json_object *fields, const struct account *account);
json_object *advice_account_fields(const struct advice *advice);
void advice_put_cost(json_object *row, const struct advice *advice, const struct cost *cost);

/* Returns the system's THP settings as a new object. */
json_object *advice_policy_fields(const struct thp_policy *policy, const struct node_map *nodes);

#endif
