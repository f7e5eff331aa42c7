; Plausible, but wrong: the arm can lift 6 kg, and its soft grip cannot.
(define (domain parcels)
  (:requirements :strips :typing :fluents)
  (:types item region gripper)
  (:predicates
    (at ?o - item ?r - region)
    (holding ?g - gripper ?o - item)
    (empty ?g - gripper))
  (:functions (mass ?o - item))

  (:action pick
    :parameters (?o - item ?r - region ?g - gripper)
    :precondition (and (at ?o ?r)
                       (empty ?g)
                       (<= (mass ?o) 6))
    :effect (and (holding ?g ?o) (not (at ?o ?r)) (not (empty ?g))))

  (:action place
    :parameters (?o - item ?r - region ?g - gripper)
    :precondition (holding ?g ?o)
    :effect (and (at ?o ?r) (empty ?g) (not (holding ?g ?o))))

  (:action push
    :parameters (?o - item ?from ?to - region ?g - gripper)
    :precondition (and (at ?o ?from) (empty ?g))
    :effect (and (at ?o ?to) (not (at ?o ?from)))))
