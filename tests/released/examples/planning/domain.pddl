; A mobile arm moves items between slots on several tables.
(define (domain pick-and-place)
  (:requirements :strips :typing)
  (:types item slot table)
  (:predicates
    (robot-at ?t - table)
    (slot-of ?s - slot ?t - table)
    (at ?i - item ?s - slot)
    (free ?s - slot)
    (holding ?i - item)
    (hand-empty))

  (:action drive
    :parameters (?from ?to - table)
    :precondition (robot-at ?from)
    :effect (and (not (robot-at ?from)) (robot-at ?to)))

  (:action pick
    :parameters (?i - item ?s - slot ?t - table)
    :precondition (and (robot-at ?t) (slot-of ?s ?t) (at ?i ?s) (hand-empty))
    :effect (and (holding ?i) (free ?s) (not (at ?i ?s)) (not (hand-empty))))

  (:action place
    :parameters (?i - item ?s - slot ?t - table)
    :precondition (and (robot-at ?t) (slot-of ?s ?t) (holding ?i) (free ?s))
    :effect (and (at ?i ?s) (hand-empty) (not (holding ?i)) (not (free ?s)))))
