"""The ``fused`` engine: our own SIMD FFTs, with the updates done while the data is in cache.

A library FFT reads and writes a whole field for each axis, 30 times in a 3D step. This engine
passes over memory four times. The files build on one another in this order:

``bundle``          the vector type: eight complex numbers that one instruction handles together
``pencil``          a line of bundles in memory
``butterflies``     small DFTs, in plain Python
``stages``          one pass of butterflies over a pencil
``fft``             the FFT of eight pencils at once
``real_fft``        from sixteen real pencils to half spectra, and back
``layout``          how fields lie in memory
``job``             the record that tells compiled code where they are
``coefficients``    the scheme in that layout
``real_sweeps``     the passes that update velocity and pressure
``spectral_sweep``  the pass that takes derivatives
``sweeps``          sharing a pass among threads
``wave``            time steps, made of sweeps
``engine``          the entry point
"""

PRIMES = (2, 3, 5, 7, 11, 13)  # the factors that a padded length may have
