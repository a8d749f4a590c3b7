"""What kernels are built from: compilation, elementary functions and random numbers."""

__all__: list[str] = []
