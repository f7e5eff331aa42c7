; A robot fetches a drink. Nothing here says how far it can reach.
(define (domain drinks)
  (:requirements :strips :typing :durative-actions :fluents)
  (:types robot place drink)
  (:predicates
    (robot_at ?r - robot ?p - place)
    (drink_at ?d - drink ?p - place)
    (guest_at ?p - place)
    (hand_free ?r - robot)
    (holding ?r - robot ?d - drink)
    (served))
  (:functions (travel_time ?from ?to - place))

  (:durative-action move
    :parameters (?r - robot ?from ?to - place)
    :duration (= ?duration (travel_time ?from ?to))
    :condition (at start (robot_at ?r ?from))
    :effect (and (at start (not (robot_at ?r ?from))) (at end (robot_at ?r ?to))))

  (:durative-action pick
    :parameters (?r - robot ?d - drink ?p - place)
    :duration (= ?duration 6)
    :condition (and (at start (hand_free ?r))
                    (at start (drink_at ?d ?p))
                    (over all (robot_at ?r ?p)))
    :effect (and (at start (not (hand_free ?r)))
                 (at end (not (drink_at ?d ?p)))
                 (at end (holding ?r ?d))))

  (:durative-action serve
    :parameters (?r - robot ?d - drink ?p - place)
    :duration (= ?duration 4)
    :condition (and (at start (holding ?r ?d)) (at start (guest_at ?p)) (over all (robot_at ?r ?p)))
    :effect (and (at start (not (holding ?r ?d))) (at end (hand_free ?r)) (at end (served)))))
