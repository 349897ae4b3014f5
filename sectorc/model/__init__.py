"""The records that the stages hand on: graphs, integrals and whole problems."""
