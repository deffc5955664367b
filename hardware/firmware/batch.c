#include "batch.h"

#include "crc32.h"
#include "meter.h"

/* By counting: on a Cortex-M0 a division would pull in a helper and swell the library's flash. */
static uint32_t count_calls(uint32_t size)
{
    volatile uint32_t calls = 0;
    while ((calls + 1) * CALL_BYTES <= size) {
        calls++;
    }
    return calls;
}

bool batch_is_valid(const uint8_t *calls, uint32_t size)
{
    if (size == 0 || size > MAX_CALLS * CALL_BYTES || count_calls(size) * CALL_BYTES != size) {
        return false;
    }
    for (uint32_t at = 0; at < size; at += CALL_BYTES) {
        if (calls[at] > CALL_FLUSH) {
            return false;
        }
    }
    return true;
}

static uint32_t make_call(rtpat_pipeline *p, const uint8_t *call, uint32_t *ticks)
{
    if (call[0] == CALL_FLUSH) {
        return meter_flush(rtpat_pipeline_flush, p, ticks);
    }
    uint32_t count =
        call[1] | (uint32_t)call[2] << 8 | (uint32_t)call[3] << 16 | (uint32_t)call[4] << 24;
    return meter_push(call[0] == CALL_ECG ? rtpat_pipeline_push_ecg : rtpat_pipeline_push_ppg, p,
                      (int32_t)count, ticks);
}

static uint8_t *put(uint8_t *to, const void *from, uint32_t size)
{
    for (uint32_t i = 0; i < size; i++) {
        *to++ = ((const volatile uint8_t *)from)[i]; /* volatile keeps memcpy out of the image */
    }
    return to;
}

static uint8_t *put_records(uint8_t *to, const rtpat_pipeline *p, uint32_t events)
{
    if (events & RTPAT_EVENT_R_PEAK) {
        int64_t r_time_us = rtpat_pipeline_r_time_us(p);
        to = put(to, &r_time_us, sizeof r_time_us);
    }
    if (events & RTPAT_EVENT_BEAT) {
        to = put(to, rtpat_pipeline_beat(p), sizeof(rtpat_beat));
    }
    return to;
}

static void add_taps(run_reply *reply, const rtpat_pipeline *p)
{
    rtpat_pipeline_taps(p, reply->taps);
    uint32_t crc = reply->taps_crc;
    for (uint32_t tap = 0; tap < RTPAT_TAP_COUNT; tap++) {
        crc = crc32_add_word(crc, (uint32_t)reply->taps[tap]);
    }
    reply->taps_crc = crc;
}

uint32_t batch_run(rtpat_pipeline *p, const uint8_t *calls, uint32_t size, run_reply *reply)
{
    uint32_t asked = count_calls(size);
    uint8_t *records = (uint8_t *)reply->words + asked * sizeof(uint32_t);
    const uint8_t *last_room = (uint8_t *)reply->words + sizeof reply->words - RECORD_BYTES;
    uint32_t done = 0;
    uint32_t events = 0;

    reply->taps_crc = 0;
    meter_paint_stack();
    for (; done < asked && records <= last_room && !(events & RTPAT_EVENT_DONE); done++) {
        uint32_t ticks;
        events = make_call(p, calls + done * CALL_BYTES, &ticks);
        reply->words[done] = (ticks < MAX_CALL_TICKS ? ticks : MAX_CALL_TICKS) << 8 | events;
        records = put_records(records, p, events);
        add_taps(reply, p);
    }
    reply->calls_done = done;
    reply->stack_bytes = meter_stack_bytes();
    return (uint32_t)(records - (uint8_t *)reply);
}
