"""Users' tables in any form, read as columns of times, numbers or words."""
