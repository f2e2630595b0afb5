"""A ROEX reader as users write one: it slices columns and calls `float`. The judge and the peer."""


def read(path):
    """For each section: the epoch lines' fields, and each satellite's rows of values."""
    sections, name = {}, "observations"
    with open(path) as file:
        for line in file:
            if line[60:].startswith("END OF HEADER"):
                break
        for line in file:
            if line[0] == ">":
                epochs, satellites = sections.get(name) or sections.setdefault(name, ([], {}))
                time = (
                    int(line[2:6]),
                    int(line[7:9]),
                    int(line[10:12]),
                    int(line[13:15]),
                    int(line[16:18]),
                )
                numbers = [float(line[i : i + 12]) for i in range(56, len(line) - 1, 12)]
                epochs.append((time, line[18:29], int(line[31]), float(line[41:56]), numbers))
            elif line[0] != " ":
                row = [float(line[i : i + 14]) for i in range(3, len(line) - 1, 16)]
                satellites.setdefault(line[:3], []).append(row)
            elif "START" in line:
                name = "closed_loop" if "CLO" in line else "open_loop"
    return sections
