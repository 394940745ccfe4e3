import numpy as np

from .arithmetic import approach, clamp, log2
from .filters import ENVELOPE_DELAY, in_gap, stretch_at
from .kernel import Record, inline_kernel, kernel, record
from .shapes import correlation, likeness
from .templates import MARGIN, SLOTS, SPAN, learn, load_probe, match
from .units import CLOCK_MASK, OCTAVE, UNITY, elapsed, samples

QUEUE = 16
BINS = 64
TICK = 8
TICKS = 128
DEADLINE = 376
NEVER = -(1 << 20)
FLOOR = 2500

_BG_SPAN = 20
_BG_SHORT = 6
_REFRACTORY = 38
_BIAS = 200
_W_PROM = 100
_PROM_CAP = 40
_W_SHORT = 20
_SHORT_CAP = 40
_W_DEF = 100
_DEF0 = 12
_W_EXC = 20
_EXC0 = 16
_W_NEIGH = 20
_NEIGH0 = 16
_W_LIKE = 60
_LIKE_CAP = 70
_W_SHARE = 20
_W_HDIFF = 60
_HDIFF_CAP = 32
_FAM_MIN = 60
_W_BLUNT = 60
_BLUNT0 = 64
_W_SHARP = 20
_SHARP0 = 40
_W_ECHO = 20
_ECHO0 = 32
_W_ECHO_H = 32
_T_END = 90
_T_FULL = 60
_W_T = 100
_T0 = 8
_T_STEEP = 8
_T_CAP = 40
_P_END = 70
_W_P = 100
_P0 = 8
_CLOSE_END = 70
_W_CLOSE = 30
_W_RHY = 40
_RHY_FLOOR = 100
_RHY_CLEAN = 8
_RHY_ZERO = 140
_LONG_W = 30
_SURE = 250
_TRUST = 20
_LEVEL_STEP = 16
_LEVEL_BITS = 3
_HIST_BITS = 4
_SINK_AFTER = 400
_SINK = 12
_CAND_DROP = 64
_W_NOISY = 20
_NOISY0 = 32
_KNOWN = 64
_W_KNOWN = 8

CANDIDATE = record(time=np.int32, stretch=np.int32, fine=np.int16, polarity=np.int16, height=np.int16, bluntness=np.int16, shape=np.int16, like=np.int16,
    evidence=np.int32, total=np.int32, root=np.int16, second=np.int16, prominence=np.int16)
QRS = record(
    queue=(CANDIDATE, QUEUE), waiting=np.int32, last=CANDIDATE, has_last=np.int32, level=np.int32, fresh=np.int32,
    background=(np.int16, TICKS), last_log=np.int32, ticks=np.int32, intervals=(np.int16, BINS), typical=np.int32,
    echo=(np.int16, SPAN), echo_height=np.int32, echo_time=np.int32,
    rr=np.int32, next_rr=np.int32, slot=np.int32,
)


@kernel
def note_background(qrs, filters):
    tick = filters.now // TICK
    if not in_gap(filters):
        qrs.last_log = log2(max(filters.envelope, FLOOR // 4))
    qrs.background[tick & (TICKS - 1)] = (qrs.background[(tick - 1) & (TICKS - 1)] + qrs.last_log) & 0x7FFF
    qrs.ticks = min(qrs.ticks + 1, TICKS)


@kernel
def background(qrs, now, time, span):
    age = max(elapsed(time, now) - ENVELOPE_DELAY, 0) // TICK
    newest = max(age - span, 0)
    oldest = max(min(age + span + 1, qrs.ticks), newest + 1)
    tick = now // TICK
    total = (int(qrs.background[(tick - newest) & (TICKS - 1)]) + 0x10000 - int(qrs.background[(tick - oldest) & (TICKS - 1)])) & 0x7FFF
    return np.int64(total) // (oldest - newest)


@kernel
def add(qrs, peaks, filters, templates):
    if qrs.waiting == QUEUE:
        return
    c = qrs.queue[qrs.waiting]
    qrs.waiting += 1
    c.time = peaks.time
    c.fine = peaks.fine
    c.polarity = peaks.polarity
    c.stretch = stretch_at(filters, peaks.time)
    height = log2(peaks.crest)
    c.height = height
    load_probe(templates, filters, peaks.time)
    rough = 0
    for i in range(SPAN + 1):
        d = templates.probe[i + 1] - templates.probe[i]
        rough += (d * d) >> 2
    c.bluntness = log2(1 << 23) - log2(rough)
    best = _FAM_MIN
    best_like = 0
    for slot in range(SLOTS):
        t = templates.slots[slot]
        if t.count:
            like = min(likeness(match(templates, t.slope)), _LIKE_CAP)
            rare = log2(templates.slots[templates.dominant].share) - log2(t.share)
            score = (_W_LIKE * like - _W_SHARE * rare - _W_HDIFF * min(abs(height - t.height), _HDIFF_CAP)) >> 4
            best = max(best, score)
            if slot == templates.dominant:
                best_like = like
    c.like = best_like
    echo = min(likeness(match(templates, qrs.echo)), _LIKE_CAP) - ((_W_ECHO_H * abs(height - qrs.echo_height)) >> 4)
    best += (_W_ECHO * max(echo - _ECHO0, 0)) >> 4
    if height > qrs.echo_height - 10 - elapsed(qrs.echo_time, peaks.time) // 32:
        qrs.echo_height = height
        qrs.echo_time = peaks.time
        for i in range(SPAN):
            qrs.echo[i] = templates.probe[MARGIN + i]
    c.shape = best - ((_W_BLUNT * max(c.bluntness - _BLUNT0, 0) + _W_SHARP * max(_SHARP0 - c.bluntness, 0)) >> 4)
    qrs.fresh = 1


@kernel
def _bin(rr):
    return clamp(log2(rr) - log2(40), 0, BINS - 1)


@kernel
def _rhythm(qrs, rr):
    score = log2(qrs.intervals[_bin(rr)] + _RHY_FLOOR) - _RHY_ZERO
    return (_W_RHY * score) >> 4


@kernel
def _link(qrs, a, b):
    rr = elapsed(a.time, b.time)
    if rr < _REFRACTORY or rr > 30000:
        return NEVER
    cost = 0
    if rr < _T_END:
        drop = a.height - b.height + ((_T_STEEP * (b.bluntness - a.bluntness)) >> 4)
        cost += _W_T * clamp(drop - _T0, 0, _T_CAP) * min(_T_END - rr, max(_T_END - _T_FULL, 1)) // max(_T_END - _T_FULL, 1)
    if rr < _P_END:
        cost += _W_P * clamp(b.height - a.height - _P0, 0, _T_CAP)
    if rr < _CLOSE_END:
        cost += _W_CLOSE * (_CLOSE_END - rr)
    if a.stretch != b.stretch:
        return -(cost >> 4)
    cost += _LONG_W * clamp(log2(rr) - qrs.typical - 8, 0, 16)
    return _rhythm(qrs, rr) - (cost >> 4)


@kernel
def _weigh(qrs, now):
    tallest = 0
    for j in range(qrs.waiting):
        tallest = max(tallest, qrs.queue[j].height)
    level = qrs.level if qrs.level else tallest
    for j in range(qrs.waiting):
        c = qrs.queue[j]
        bg = background(qrs, now, c.time, _BG_SPAN)
        c.prominence = c.height - bg
        deficit = max(level - c.height - _DEF0, 0)
        if c.like >= _KNOWN:
            deficit = (deficit * _W_KNOWN) >> 4
        e = _W_PROM * min(c.prominence, _PROM_CAP)
        e += _W_SHORT * min(c.height - background(qrs, now, c.time, _BG_SHORT), _SHORT_CAP)
        e -= _W_DEF * deficit + _W_EXC * clamp(c.height - level - _EXC0, 0, 32)
        e -= _W_NEIGH * max(tallest - c.height - _NEIGH0, 0)
        e += _W_NOISY * clamp(_NOISY0 - (level - bg), 0, 32)
        c.evidence = (e >> 4) + c.shape - _BIAS


@kernel
def _ending(qrs, c, now):
    rr = elapsed(c.time, now) - 44
    if rr <= 0:
        return _rhythm(qrs, 1) // 2
    late = log2(rr) - qrs.typical
    if late < 2:
        return 0
    return _rhythm(qrs, rr) - ((_LONG_W * clamp(late - 8, 0, 16)) >> 4)


@kernel
def _best_path(qrs, now):
    _weigh(qrs, now)
    best = _ending(qrs, qrs.last, now) if qrs.has_last else 0
    end = -1
    for j in range(qrs.waiting):
        c = qrs.queue[j]
        total = _link(qrs, qrs.last, c) if qrs.has_last else 0
        c.root = j
        c.second = -1
        for i in range(j):
            p = qrs.queue[i]
            through = p.total + _link(qrs, p, c)
            if through > total:
                total = through
                c.root = p.root
                c.second = j if p.second < 0 else p.second
        c.total = max(total + c.evidence, NEVER)
        final = c.total + _ending(qrs, c, now)
        if final > best:
            best, end = final, j
    return end


@kernel
def _drop(qrs, count):
    qrs.waiting -= count
    for j in range(qrs.waiting):
        qrs.queue[j] = qrs.queue[j + count]


@kernel
def decide(qrs, filters, templates):
    now = filters.now
    if qrs.has_last:
        quiet = elapsed(qrs.last.time, now)
        if quiet > 6000:
            qrs.has_last = 0
            qrs.level = 0
        elif quiet > _SINK_AFTER + DEADLINE and (now // TICK) % 8 == 0:
            qrs.level = max(qrs.level - _SINK // 3, 1)
    if not qrs.waiting:
        return False
    due = elapsed(qrs.queue[0].time, now) >= DEADLINE
    if not due and not (qrs.fresh and qrs.waiting > 1 and qrs.level and qrs.queue[qrs.waiting - 1].height > qrs.level - 20):
        return False
    qrs.fresh = 0
    end = _best_path(qrs, now)
    if end < 0:
        if due:
            _drop(qrs, 1)
        return False
    first = qrs.queue[end].root
    second = qrs.queue[end].second
    if elapsed(qrs.queue[first].time, now) < DEADLINE:
        if second < 0 or min(qrs.queue[first].evidence, qrs.queue[second].evidence) < _SURE:
            while qrs.waiting and elapsed(qrs.queue[0].time, now) >= DEADLINE:
                _drop(qrs, 1)
            return False
    c = qrs.queue[first]
    qrs.rr = elapsed(qrs.last.time, c.time) if qrs.has_last and qrs.last.stretch == c.stretch else 0
    qrs.next_rr = elapsed(c.time, qrs.queue[second].time) if second >= 0 and qrs.queue[second].stretch == c.stretch else 0
    if qrs.level:
        qrs.level = approach(qrs.level, clamp(c.height, qrs.level - _LEVEL_STEP, qrs.level + _LEVEL_STEP), _LEVEL_BITS)
    else:
        qrs.level = c.height
    if qrs.rr:
        at = _bin(qrs.rr)
        qrs.typical = approach(qrs.typical, log2(qrs.rr), 3) if qrs.typical else log2(qrs.rr)
        bits = _HIST_BITS + (1 if c.prominence < _TRUST else 0)
        for i in range(BINS):
            qrs.intervals[i] -= (qrs.intervals[i] + (1 << bits) - 1) >> bits
        for i in range(max(at - 3, 0), min(at + 4, BINS)):
            qrs.intervals[i] += ((4 - abs(i - at)) * 1024) >> bits
    load_probe(templates, filters, c.time)
    qrs.slot = learn(templates, c.height, c.polarity, c.prominence >= _TRUST or templates.slots[0].count == 0)
    qrs.queue[0] = c
    l = qrs.last
    l.time = c.time; l.stretch = c.stretch; l.height = c.height; l.bluntness = c.bluntness; l.fine = c.fine; l.evidence = c.evidence; l.prominence = c.prominence
    qrs.has_last = 1
    _drop(qrs, first + 1)
    qrs.fresh = 1
    return True


@kernel
def threshold(qrs):
    if qrs.level <= _CAND_DROP + 16:
        return FLOOR
    return max(FLOOR, 1 << ((qrs.level - _CAND_DROP) >> 4))
