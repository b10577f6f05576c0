"""Working inside other libraries. Each module is imported only when it is needed."""
