"""The PAT operators. Each time loop is written once, over the engine protocol."""
