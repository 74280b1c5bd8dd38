"""What the engines need in order to run: compilation, budgets, progress bars and executors."""
