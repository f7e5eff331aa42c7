; Nothing here says what must go first, nor even that a drawer must be open before it is emptied.
(define (domain kitchen)
  (:requirements :strips :typing :negative-preconditions)
  (:types item region gripper drawer)
  (:predicates
    (at ?o - item ?r - region)
    (holding ?g - gripper ?o - item)
    (empty ?g - gripper)
    (open ?d - drawer)
    (pushable ?o - item))  ; Long enough to slide instead of toppling.

  (:action push-pick
    :parameters (?o - item ?r - region ?g - gripper)
    :precondition (and (at ?o ?r) (empty ?g) (pushable ?o))
    :effect (and (holding ?g ?o) (not (at ?o ?r)) (not (empty ?g))))

  (:action pick
    :parameters (?o - item ?r - region ?g - gripper)
    :precondition (and (at ?o ?r) (empty ?g))
    :effect (and (holding ?g ?o) (not (at ?o ?r)) (not (empty ?g))))

  (:action place
    :parameters (?o - item ?r - region ?g - gripper)
    :precondition (holding ?g ?o)
    :effect (and (at ?o ?r) (empty ?g) (not (holding ?g ?o))))

  (:action open
    :parameters (?d - drawer ?g - gripper)
    :precondition (and (empty ?g) (not (open ?d)))
    :effect (open ?d)))
