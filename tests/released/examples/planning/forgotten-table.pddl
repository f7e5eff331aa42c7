; There is no plan, because nothing says which table the tray is on.
(define (problem forgotten-table)
  (:domain pick-and-place)
  (:objects cup - item
            back tray - slot
            counter shelf - table)
  (:init (robot-at shelf) (hand-empty) (slot-of back shelf) (at cup back) (free tray))
  (:goal (at cup tray)))
