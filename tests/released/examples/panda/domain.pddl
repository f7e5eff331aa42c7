(define (domain blocks-on-a-table)
  (:requirements :strips :typing)
  (:types block region gripper)
  (:predicates
    (at ?b - block ?r - region)
    (holding ?g - gripper ?b - block)
    (empty ?g - gripper))

  (:action pick
    :parameters (?b - block ?r - region ?g - gripper)
    :precondition (and (at ?b ?r) (empty ?g))
    :effect (and (holding ?g ?b) (not (at ?b ?r)) (not (empty ?g))))

  (:action place
    :parameters (?b - block ?r - region ?g - gripper)
    :precondition (holding ?g ?b)
    :effect (and (at ?b ?r) (empty ?g) (not (holding ?g ?b)))))
