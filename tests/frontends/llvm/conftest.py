"""Being here, this puts the helpers beside it on the path of the tests in the folders below."""
