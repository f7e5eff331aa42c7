; Picking and placing on a table, as first written for a forgiving gripper.
(define (domain tabletop)
  (:requirements :strips :typing :fluents)
  (:types item gripper spot)
  (:predicates (empty ?g - gripper)
               (holding ?g - gripper ?o - item)
               (on ?o - item ?s - spot))
  (:functions (dist ?a ?b))

  (:action pick
    :parameters (?o - item ?g - gripper ?s - spot)
    :precondition (and (empty ?g)
                       (on ?o ?s)
                       (<= (dist ?o ?g) 0.25)) ; from the data sheet
    :effect (and (holding ?g ?o)
                 (not (empty ?g))
                 (not (on ?o ?s))))

  (:action place
    :parameters (?o - item ?g - gripper ?s - spot)
    :precondition (holding ?g ?o)
    :effect (and (on ?o ?s)
                 (not (holding ?g ?o)))))
