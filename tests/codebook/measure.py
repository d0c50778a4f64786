"""The gain of designing for few bits. Run with: ./run shell python3 tests/codebook/measure.py"""

import numpy as np
from gnuradio.beamtrain import codebooks

import oracle

MASKS = list(oracle.training_masks(128, 60))


def phase_only(bits):
    return [
        [
            oracle.gain_error(codeword, covered)
            for codeword in (
                oracle.rounded(codebooks.phase_only(128, covered), bits),
                codebooks.phase_only(128, covered, bits=bits),
            )
        ]
        for covered in MASKS
    ]


def amcf(bits):
    pairs = zip(
        oracle.rounded(codebooks.layer("amcf", 32, 2), bits),
        codebooks.layer("amcf", 32, 2, bits=bits),
    )
    return [
        [oracle.gain_error(codeword, np.arange(32) // 8 == cell) for codeword in pair]
        for cell, pair in enumerate(pairs)
    ]


def wide(bits):
    return [
        [
            oracle.weakest_db(oracle.rounded(codebooks.wide(size), bits)),
            oracle.weakest_db(codebooks.wide(size, bits=bits)),
        ]
        for size in (16, 32, 64, 128)
    ]


def pencil(bits):
    return [
        [
            oracle.gains(codeword, theta) ** 2 / 8
            for codeword in (
                oracle.rounded(oracle.steering(8, theta), bits),
                codebooks.pencil(8, theta, bits=bits),
            )
        ]
        for theta in oracle.centres(201)
    ]


def hybrid(bits):
    return [
        [
            oracle.likeness(codeword, ideal)
            for codeword in (
                oracle.rounded_hybrid(ideal, bits),
                codebooks.hybrid(128, covered, bits=bits).codeword,
            )
        ]
        for covered, ideal in zip(MASKS, map(oracle.multilobe, MASKS))
    ]


def main():
    print("rounded -> designed, at 2, 3, 4 and 6 bits")
    for measure in phase_only, amcf, wide, pencil, hybrid:
        means = (np.mean(measure(bits), axis=0) for bits in (2, 3, 4, 6))
        print(f"{measure.__name__:12}", *(f"{a:7.3f} -> {b:7.3f} " for a, b in means))
    print(f"worst hybrid at 4 bits: {np.min(hybrid(4), axis=0)[1]:.3f}")


if __name__ == "__main__":
    main()
