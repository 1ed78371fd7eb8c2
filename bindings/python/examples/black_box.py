"""The chance that ten standard normals add up to more than 19. It is 9.37e-10."""

import bifurcation

result = bifurcation.probability(lambda normals: normals.sum(axis=1), shape=10, target=19, seed=1)
print(result)
