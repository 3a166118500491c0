"""From a member's termination back to a matched book (Chapter I 7.5).

A terminated transaction passes to the house, which then finds a new holder for it or ends its
opposite. What that costs is charged to the terminated member when the default is closed.
"""
