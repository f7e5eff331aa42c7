(define (domain grasping)
  (:requirements :strips :typing :fluents)
  (:types item gripper)
  (:predicates (empty ?g - gripper) (holding ?g - gripper ?o - item))
  (:functions (dist ?a ?b))
  (:action pick
    :parameters (?o - item ?g - gripper)
    :precondition (and (<= (dist ?o ?g) 0.5))
    :effect (and (holding ?g ?o) (not (empty ?g)))))
