# What is ordered, and what lies in the feeder. Only the world is built from the heights: the
# scheduler and the gauge are not told them.
product: block
count: 3
heights: [0.030, 0.027, 0.030, 0.030, 0.030]
