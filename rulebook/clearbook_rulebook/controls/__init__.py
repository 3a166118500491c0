"""What the house lets its own staff and publishers do: permissions, and four eyes."""
