// SPDX-License-Identifier: GPL-2.0-only
// Looks up random keys for ever, and writes a newline after each batch.
import java.util.HashMap;
import java.util.SplittableRandom;

public class Lookups {
    static final int KEYS = 4_000_000;
    static long sum;

    public static void main(String[] args) {
        var table = new HashMap<Integer, long[]>();
        var keys = new Integer[KEYS];
        var random = new SplittableRandom(1);

        for (int i = 0; i < KEYS; i++)
            table.put(keys[i] = i, new long[4]);
        // With no garbage after this, a turn of a tenth of a second is typical of the whole run.
        System.gc();
        for (;;) {
            for (int i = 0; i < 5000; i++)
                sum += table.get(keys[random.nextInt(KEYS)])[0]++;
            System.out.println();
        }
    }
}
