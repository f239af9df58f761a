"""The paper's SiUCE uplink, wired by hand."""

from gnuradio import gr, irsofdma

design = irsofdma.TrainingDesign(num_users=4)
users = [irsofdma.pilot_inserter(design, user, num_frames=500) for user in range(design.num_users)]
scheduler = irsofdma.reflection_scheduler(design)
emulator = irsofdma.channel_emulator(design, snr_db=20)  # per sample the SNR is 16 times lower
estimator, meter = irsofdma.siuce_estimator(design), irsofdma.error_meter()

graph = gr.top_block()
graph.connect(users[0], scheduler)
for port, source in enumerate([scheduler, *users[1:]]):
    graph.connect(source, (emulator, port))
graph.connect(emulator, estimator)
graph.msg_connect(emulator, "truth", meter, "truth")
graph.msg_connect(estimator, "estimates", meter, "estimates")
irsofdma.run(graph)
