# A robot that can serve a cup but not take it back, and whose grasp may break it.
factors:
  cup: [on_shelf, in_hand, on_table, broken]
skills:
  grasp:
    pre: [[on_shelf]]
    outcomes: [[in_hand], [broken]]
  serve:
    pre: [[in_hand]]
    outcomes: [[on_table]]
  put_away:
    pre: [[in_hand]]
    outcomes: [[on_shelf]]
