"""Plain tables and arrays, whatever they hold: text, Parquet, NumPy's and MATLAB's files."""

__all__: list[str] = []
