"""Reading and writing plain files: text, tables and tensors. Each is written whole or not at all."""
