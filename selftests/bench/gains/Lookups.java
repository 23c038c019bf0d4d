// SPDX-License-Identifier: GPL-2.0-only
// Looks up random keys for ever, and writes a newline after each batch.
import java.util.HashMap;
import java.util.SplittableRandom;

public class Lookups {
    static final int KEYS = 4_000_000;
    static long sum;

    public static void main(String[] args) {
        var table = new HashMap<Integer, long[]>();
        var random = new SplittableRandom(1);

        for (int key = 0; key < KEYS; key++)
            table.put(key, new long[4]);
        for (;;) {
            for (int i = 0; i < 5000; i++)
                sum += table.get(random.nextInt(KEYS))[0]++;
            System.out.println();
        }
    }
}
