"""Is a third panel worth it? Compare two planned designs and a hand-made one on a shipped pilot."""

import panelplan

pilot = panelplan.read_pilot(panelplan.example_path("bodenmiller"), n_cells=15_792)
gating = ["CD3", "CD20"]
others = [marker for marker in pilot.markers if marker not in gating]

designs = {
    f"{panels} panels": panelplan.plan(panelplan.Problem(pilot, panels, tags=16, everywhere=gating), effort=0.2)
    for panels in (2, 3)
}
designs["by hand"] = panelplan.Design([gating + others[:14], gating + others[-14:]])

comparison = panelplan.compare(designs, pilot, bootstrap=30)
print(comparison.headline())
print(comparison.to_frame()[["name", "mean_pair_width", "coverage", "difference_low", "difference_high"]].round(3))
