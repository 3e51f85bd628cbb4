"""The paper's ten problems."""
