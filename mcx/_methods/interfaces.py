"""All the sampling methods of each public class.

Type checkers read interfaces.pyi in place of this file. `write_overloads` writes it from the methods' signatures.
"""

from mcx._methods.additions import Additions
from mcx._methods.legacy import Legacy
from mcx._methods.modern import Modern
from mcx._methods.shared import Shared


class GeneratorMethods(Shared, Modern, Additions):
    __slots__ = ()


class RandomStateMethods(Legacy):
    __slots__ = ()
