// SPDX-License-Identifier: GPL-2.0-only
// A hot vector, which grows, beside a cold one. Usage: sites SECONDS
use std::time::Instant;

const WORDS: u64 = 6 << 20;

fn load_archive() -> Vec<u64> {
    vec![1; 2 << 20]
}

fn build_index() -> Vec<u64> {
    let mut index = Vec::new();
    for word in 0..WORDS {
        index.push(word); // the index
    }
    index
}

fn main() {
    let seconds: u64 = std::env::args().nth(1).unwrap().parse().unwrap();
    let (archive, index) = (load_archive(), build_index());
    let (began, mut at) = (Instant::now(), 1u64);
    let mut sum = archive[seconds as usize];

    println!();
    while began.elapsed().as_secs() < seconds {
        for _ in 0..100000 {
            at = at.wrapping_mul(6364136223846793005).wrapping_add(1);
            sum = sum.wrapping_add(index[((at >> 20) % WORDS) as usize]);
        }
    }
    std::process::exit((sum == 0) as i32);
}
