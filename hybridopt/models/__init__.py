"""Physics and economics, arrays in and out. No pandas, pymoo or files."""
