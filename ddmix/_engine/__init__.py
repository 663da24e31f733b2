"""How formulas run fast. There is no physics here, and adding a closure needs none of it.

`arrays` checks and shapes input. `elementary` has the functions that formulas are written in, and
`tracing` runs them on JAX. `jit` compiles them, `cache` keeps the code on disk, and
`user_functions` prepares a function that a user wrote. `loop` takes a formula through arrays,
`table` and `simd` do that faster for the named closures, and `threads` shares out the work.

This package is private to the core. The other packages import `ddmix.kernels`.
"""
