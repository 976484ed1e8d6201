"""The paper's scenarios and experiments. Import the module you need; this one loads nothing."""
