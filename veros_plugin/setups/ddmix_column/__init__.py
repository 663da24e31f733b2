"""An Arctic column: cold, fresh water over Atlantic Water."""
