from ._store import load as load, save as save
