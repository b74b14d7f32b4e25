"""Drops a hanging Slinky. Its bottom hangs still until the top arrives."""
import matplotlib.pyplot as plt
import slinky

client = slinky.Client()
run = client.run(client.examples()["drop"])
plt.plot(run.time, -run.bars[:, ::5, 0])  # Every fifth turn; gravity is along x.
plt.xlabel("Time (s)")
plt.ylabel("Height (m)")
plt.savefig("drop.png")
