(define (domain grocery)
  (:requirements :adl :typing)
  (:types item region gripper)
  (:predicates
    (at ?o - item ?r - region)
    (holding ?g - gripper ?o - item)
    (empty ?g - gripper)
    (above ?upper ?lower - item)
    (narrow ?r - region))  ; What is put here lands on what is already here.

  (:action pick
    :parameters (?o - item ?r - region ?g - gripper)
    :precondition (and (at ?o ?r) (empty ?g))
    :effect (and (holding ?g ?o) (not (at ?o ?r)) (not (empty ?g))
                 (forall (?other - item) (not (above ?o ?other)))))

  (:action place
    :parameters (?o - item ?r - region ?g - gripper)
    :precondition (holding ?g ?o)
    :effect (and (at ?o ?r) (empty ?g) (not (holding ?g ?o))
                 (forall (?other - item)
                   (when (and (narrow ?r) (at ?other ?r)) (above ?o ?other))))))
