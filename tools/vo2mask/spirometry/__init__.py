"""Forced blows from a flow table or a mask recording: PEF, FEV1, FVC and their quality."""
