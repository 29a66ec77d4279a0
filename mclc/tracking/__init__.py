"""Following targets through a sequence: what moves steadily is kept, and what flickers is dropped."""
