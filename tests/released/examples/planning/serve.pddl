; Bring the cup from the back of the shelf to the tray.
(define (problem serve)
  (:domain pick-and-place)
  (:objects cup jar - item
            front back side tray - slot
            shelf counter - table)
  (:init (robot-at shelf) (hand-empty)
         (slot-of front shelf) (slot-of back shelf) (slot-of side shelf) (slot-of tray counter)
         (at cup back) (at jar front) (free side) (free tray))
  (:goal (at cup tray)))
