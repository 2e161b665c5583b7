"""One function on many price files."""

from ultimax.market._many.many import Outcome as Outcome  # Pickles name it here.
