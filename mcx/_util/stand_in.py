"""The type of a class that a program may use in place of one of NumPy's."""

from abc import ABCMeta


class StandIn(ABCMeta):
    """The type of a subclass of one of NumPy's classes that also recognises NumPy's own objects as its instances.

    Otherwise a library would refuse a ``RandomState`` that other code had made. The class lists, as ``_stands_for``,
    the classes that it equals, NumPy's first. A user's subclass of it is an ordinary class, and deriving from ABCMeta
    lets that have abstract bases as well.
    """

    def __instancecheck__(cls, instance: object) -> bool:
        kinds = stands_for(cls)
        return isinstance(instance, kinds[0]) if kinds else super().__instancecheck__(instance)

    def __subclasscheck__(cls, subclass: type) -> bool:
        kinds = stands_for(cls)
        return issubclass(subclass, kinds[0]) if kinds else super().__subclasscheck__(subclass)

    def __eq__(cls, other: object) -> bool:
        """Keep ``type(rng) == np.random.RandomState`` true."""
        return True if any(other is kind for kind in (cls, *stands_for(cls))) else NotImplemented

    def __hash__(cls) -> int:
        """Let ``type(rng)`` find the stand-in in a dict, if it is the last of the classes that are listed."""
        return type.__hash__((cls, *stands_for(cls))[-1])


def stands_for(cls: type) -> tuple[type, ...]:
    """Return the classes that a stand-in equals, which are none for a user's subclass of one."""
    kinds: tuple[type, ...] = cls.__dict__.get("_stands_for", ())
    return kinds
