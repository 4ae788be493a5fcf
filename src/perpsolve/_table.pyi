_Parameter = tuple[str, int, float, float, str]
_Patience = tuple[int, int, float]

def read_methods() -> list[tuple[str, int, list[_Parameter], _Patience, _Patience]]: ...
