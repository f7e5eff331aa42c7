; Nothing here says which object must go first: that comes from the geometry.
(define (domain pick-place)
  (:requirements :strips :typing)
  (:types item region gripper)
  (:predicates
    (at ?o - item ?r - region)
    (holding ?g - gripper ?o - item)
    (empty ?g - gripper))

  (:action pick
    :parameters (?o - item ?r - region ?g - gripper)
    :precondition (and (at ?o ?r) (empty ?g))
    :effect (and (holding ?g ?o) (not (at ?o ?r)) (not (empty ?g))))

  (:action place
    :parameters (?o - item ?r - region ?g - gripper)
    :precondition (holding ?g ?o)
    :effect (and (at ?o ?r) (empty ?g) (not (holding ?g ?o)))))
