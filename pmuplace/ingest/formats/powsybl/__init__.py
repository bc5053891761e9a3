"""The formats that pypowsybl converts: XIIDM and DGS here, and CGMES beside them."""
