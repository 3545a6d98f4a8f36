"""Loading a node's signer from the folder that its parameter `keys` names."""

from collections.abc import Iterable
from pathlib import Path

from msrpa_ros.security.signer import Signer


def load_signer(folder: str, owner: str, senders: Iterable[str] = ()) -> Signer:
    """Return a signer that signs as `owner` and verifies `senders`, with the keys in `folder`.

    If `folder` is "", the signer signs nothing and accepts every message.
    """
    if not folder:
        return Signer(None, owner)
    from msrpa_ros.formats.keys import Keyring  # the library takes long to load

    return Signer(Keyring(Path(folder).expanduser(), owner, senders), owner)
