(define (domain bell)
  (:requirements :strips :typing :numeric-fluents)
  (:types item region gripper button)
  (:predicates
    (at ?o - item ?r - region)
    (holding ?g - gripper ?o - item)
    (empty ?g - gripper)
    (pressed ?b - button))
  (:functions (offset-y ?a ?b))

  (:action pick
    :parameters (?o - item ?r - region ?g - gripper)
    :precondition (and (at ?o ?r) (empty ?g) (>= (offset-y ?g ?o) 0.02))
    :effect (and (holding ?g ?o) (not (at ?o ?r)) (not (empty ?g))))

  (:action place
    :parameters (?o - item ?r - region ?g - gripper)
    :precondition (holding ?g ?o)
    :effect (and (at ?o ?r) (empty ?g) (not (holding ?g ?o))))

  (:action press
    :parameters (?b - button ?g - gripper)
    :precondition (empty ?g)
    :effect (pressed ?b)))
