// SPDX-License-Identifier: GPL-2.0-only
// As selftests/programs/holder.c, with 400 MB of objects.
import java.util.Random;
import java.util.Scanner;

public class Holder {
	public static void main(String[] arguments) {
		byte[][] blocks = new byte[100000][4000];
		Scanner input = new Scanner(System.in);
		Random random = new Random();

		for (System.out.println(); input.hasNextLine(); System.out.println()) {
			input.nextLine();
			for (byte[] block : blocks) {
				if (random.nextBoolean())
					block[2000]++;
			}
		}
	}
}
